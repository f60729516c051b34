"""The example configs that `surrogate-tune init` copies."""
