"""The two clocks. Each holds what has arrived, and cuts it into engine cycles."""
