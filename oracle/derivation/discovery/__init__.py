"""Writing a case's claims: what the differential equation has is proposed, and then tried on the scheme or the code."""
