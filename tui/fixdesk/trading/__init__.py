"""Order lines, orders, positions, books and limits. No I/O."""
