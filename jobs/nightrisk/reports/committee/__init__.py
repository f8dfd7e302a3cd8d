"""The monthly pack's parts, mail and workbook."""
