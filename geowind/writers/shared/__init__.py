"""What every product is made from: words, figures, symbols, legends and tables."""
