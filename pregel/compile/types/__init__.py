"""The types that compiled code sees: `v`, `v.state`, the attributes of `self`, and growing buffers."""
