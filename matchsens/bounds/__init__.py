"""The worst case over hidden bias. Internal."""
