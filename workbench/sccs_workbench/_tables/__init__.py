"""The one table type. The summary, report, workbook, CSV, figures and dashboard all draw it."""
