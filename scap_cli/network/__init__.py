"""Networks: generators, readers, trees and distances."""
