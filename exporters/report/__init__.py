"""Internal: report.html, and the page shell that other reports share."""
