"""Break the package on purpose, and list the changes that no test notices."""
