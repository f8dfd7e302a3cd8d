"""One night's report, mail and workbook. Each page is a function from a digest to a section."""
