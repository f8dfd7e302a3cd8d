"""Reports, workbooks and mail bodies, rendered from recorded values."""
