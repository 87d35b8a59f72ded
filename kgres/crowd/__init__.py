"""Question selection, truth inference and simulated workers."""
