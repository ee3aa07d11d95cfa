"""How the web's and the database's settings are read from the environment."""

import runpy

import pytest

from portal.settings import environment


@pytest.fixture
def read(monkeypatch):
    def settings_from(**variables):
        monkeypatch.setattr(environment.env, "ENVIRON", variables)
        monkeypatch.setattr(environment, "PUBLIC_URL", variables.get("TIELINE_URL", ""))
        folder = environment.ASSETS / "portal" / "settings"
        both = runpy.run_path(folder / "web.py") | runpy.run_path(folder / "database.py")
        return {name: value for name, value in both.items() if name.isupper()}

    return settings_from


def test_an_empty_value_means_the_default(read):
    names = (
        "URL",
        "PROXY",
        "SECRET_KEY",
        "API_RATE",
        "STOP_WAIT",
        "REQUEST_WAIT",
        "BACKGROUND_WAIT",
    )
    assert read(DATABASE_URL="", **{f"TIELINE_{name}": "" for name in names}) == read()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(
            ("TIELINE_PROXY", value)
            for value in ("nginx", "10.0.0.0/33", "::1,*", ",", "1.2.3.4:80")
        ),
        *(("TIELINE_URL", value) for value in ("example.com", "https://", "https://a:b")),
        *(("TIELINE_STOP_WAIT", value) for value in ("1m", "-1", "nan", "inf")),
        *(("TIELINE_API_RATE", value) for value in ("0", "1.5", "many")),
        ("TIELINE_REQUEST_WAIT", "soon"),
    ],
)
def test_nonsense_stops_the_start_and_names_its_setting(read, name, value):
    with pytest.raises(SystemExit, match=f"^{name} cannot be used: found "):
        read(**{name: value})


@pytest.mark.parametrize("password", ["hush/hush", "123/hush", "/hush"])
def test_a_password_that_breaks_the_url_is_refused_and_not_shown(read, password):
    with pytest.raises(SystemExit, match="Percent-encode") as stop:
        read(DATABASE_URL=f"postgresql://user:{password}@host/tieline")
    assert "hush" not in str(stop.value)


def test_secrets_are_taken_as_typed(read):
    found = read(DATABASE_URL="postgresql://user:a%2Fb@host/tieline", TIELINE_SECRET_KEY="$key")
    assert (found["DATABASES"]["default"]["PASSWORD"], found["SECRET_KEY"]) == ("a/b", "$key")


@pytest.mark.parametrize(
    ("url", "origin", "host"),
    [
        ("https://Tieline.Example.com:443", "https://tieline.example.com", "tieline.example.com"),
        ("http://tieline:8000", "http://tieline:8000", "tieline"),
        ("https://[fd00::1]:8443", "https://[fd00::1]:8443", "[fd00::1]"),
    ],
)
def test_the_public_address_is_spelled_as_a_browser_would(read, url, origin, host):
    found = read(TIELINE_URL=url)
    assert (found["CSRF_TRUSTED_ORIGINS"], found["ALLOWED_HOSTS"][-1]) == ([origin], host)
