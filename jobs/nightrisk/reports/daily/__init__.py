"""One night's report, mail and workbook. Each page is a function from a view to a section."""
