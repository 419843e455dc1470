"""The papers that the law asks for around a contract, and what the retailer enters for them."""
