"""Binary codes that protect some data pieces better than others, the strongest tier first."""
