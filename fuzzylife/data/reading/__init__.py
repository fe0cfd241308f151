"""From files, tables and words to LifeData."""
