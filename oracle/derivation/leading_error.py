def leading_error(*a): return None
