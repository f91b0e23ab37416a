"""The `chain` proof of certificates/FORMAT.md, followed outside the checker, for the search and for reports."""
