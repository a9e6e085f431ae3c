"""Settings files of QuickFIX C++, J, n and Go, turned into profiles."""
