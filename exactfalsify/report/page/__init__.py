"""The report: a certificate as one self-contained HTML page."""
