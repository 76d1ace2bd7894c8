"""One reader for dated tables as people save them; `data.lists` builds on it for files with a row per asset.

`read.read_table` takes a file through three steps. `documents` unpacks the path into Documents. `cells` cuts each into
a `sheet.Sheet`, with `header` to find where the table starts. `layouts` turns the sheet into a `table.Table` of dated
values, and `dates` and `numbers` parse the cells that it asks for. `evidence` checks what the numbers
themselves say; `denomination` reads their currencies, and `events` their splits and dividends.
`options.Reading` carries the user's settings through every step.

A new vendor's column names go in `vocabulary`, in FIELDS, DATE, ASSET or ACTIONS, and its Vendor in `vendors.VENDORS`.
A new arrangement of rows and columns is a function in `shapes`, chosen in `layouts.to_table`. A format without a header
and rows gets a module with `recognises` and `to_table`, like `orlib`, and a branch in `read._read`.
"""
