"""What pages and reports show, as blocks of text, tables and figures, and the reports."""
