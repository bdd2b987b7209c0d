"""Many outages at once: their trees and sums, their screening, and where the work is done."""
