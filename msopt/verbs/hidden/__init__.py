"""The verbs for a model whose regime is hidden. Each core verb hands over to one here."""
