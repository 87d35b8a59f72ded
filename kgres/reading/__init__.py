"""From files, frames and endpoints to a KnowledgeBase."""
