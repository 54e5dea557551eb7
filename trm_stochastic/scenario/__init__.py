"""What the user describes: frozen, validated types in SI units."""
