"""Gauss rules: a row's own, whose weight function is its membership; and one for each slice of any row."""
