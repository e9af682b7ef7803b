"""Reading equations as people type and paste them."""
