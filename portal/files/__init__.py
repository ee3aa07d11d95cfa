"""Read files as people and programs really write them, and write CSV and workbooks.

``documents`` opens a file and tells its format, as one of the classes in ``formats``. A table then
goes through these modules:

1. ``layouts`` describes the columns that a kind of table has, and finds the table's header.
2. ``placing`` decides which column is which, and ``misnamed`` says why if that fails.
3. ``blocks`` cuts the table at any later header, and ``wide`` turns hours across into rows.
4. ``sources`` works out how each column is written, and ``cells`` and ``times`` parse it.
5. ``periods`` gives each row its span of time.
6. ``tables.Reader`` hands out the rows, and ``skipping`` passes over those that hold no data.

Two words recur. A *place* is a column's index in a row. A *measure* is a column of the numbers that
a table is about, such as ``hasp_mw``.
"""
