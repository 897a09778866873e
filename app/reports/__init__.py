"""Results as terminal tables, workbooks, plots and pages."""
