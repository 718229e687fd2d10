"""The formats that hold their tables in sheets: workbooks, and the tables of a web page."""
