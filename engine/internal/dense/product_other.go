//go:build !amd64

package dense

func mulAddPiece(c, a, b Matrix) { mulAddPlain(c, a, b) }
