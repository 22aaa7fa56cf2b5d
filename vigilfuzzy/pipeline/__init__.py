"""Join readers, measures and rules: the options, the recipe, the window table and inspection."""
