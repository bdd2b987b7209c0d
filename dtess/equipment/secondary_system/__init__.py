"""The failure of protection and control systems (Yang and Zhu 2022)."""
