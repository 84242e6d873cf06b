"""What books and the engine share: Arrow buffers, column types, policy ids and threads."""
