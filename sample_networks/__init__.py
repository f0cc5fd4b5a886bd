"""Made-up samples that ship with the package."""
