"""Generated textbook schemes for u_t = Σ a·∂ᵖu + s·u, whose stability is known independently."""
