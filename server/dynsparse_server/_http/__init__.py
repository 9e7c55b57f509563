"""What the routes share: the guard, reading bodies, writing replies, and describing both."""
