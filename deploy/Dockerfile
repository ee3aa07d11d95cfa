FROM python:3.12-slim

COPY requirements.txt /source/
RUN pip install --no-cache-dir -r /source/requirements.txt
COPY . /source
RUN pip install --no-cache-dir --no-deps /source \
    && useradd --system tieline \
    && install -d -o tieline -m 700 /data

USER tieline
ENV TIELINE_HOME=/data
CMD ["tieline", "serve", "--host", "0.0.0.0"]
