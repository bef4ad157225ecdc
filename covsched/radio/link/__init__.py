"""The uplink in three stages: channel estimation, receive combining, and the SINR and SE.

All three work in the beam domain. ρ is the data SNR and ρ_p the pilot SNR, both linear. A user sends its
pilot at a share q of the full power, and its data at a share p. A *sender* is a scheduled user.
"""
