"""Generates the Postman collection. `python -m postman` writes it."""
