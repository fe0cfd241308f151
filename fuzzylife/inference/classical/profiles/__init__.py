"""The profile likelihood: following it to an end, adjusting and checking that, and its contours."""
