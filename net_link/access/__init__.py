"""Who is let in: users, tokens, pairing and the certificate."""
