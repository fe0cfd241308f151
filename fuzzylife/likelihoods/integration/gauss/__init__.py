"""Each row's own Gauss rule, whose weight function is its membership."""
