"""From scores, answers and rules to the result. Only this step has two forms."""
