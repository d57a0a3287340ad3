package dist

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/bits"
	"math/rand/v2"
)

// Rand is one stream of random numbers, by Blackman and Vigna's xoshiro256++. It is a concrete type
// so that the simulator's inner loops call it directly, and it is also a math/rand/v2 Source.
type Rand struct{ a, b, c, d uint64 }

// NewRand derives a stream from a seed and the names of what it drives, such as a block's address,
// a role and a replication. Different names give independent streams.
func NewRand(seed uint64, names ...string) *Rand {
	text := binary.LittleEndian.AppendUint64(make([]byte, 0, 128), seed)
	for _, name := range names {
		text = append(binary.AppendUvarint(text, uint64(len(name))), name...)
	}
	sum := sha256.Sum256(text)
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(sum[8*i:]) }
	return &Rand{word(0) | 1, word(1), word(2), word(3)}
}

// Split derives an independent stream from this one.
func (r *Rand) Split() *Rand { return NewRand(r.Uint64(), "split") }

// Uint64 gives 64 random bits.
func (r *Rand) Uint64() uint64 {
	a, b := r.a, r.b
	c, d := r.c^a, r.d^b
	out := bits.RotateLeft64(a+r.d, 23) + a
	*r = Rand{a ^ d, b ^ c, c ^ b<<17, bits.RotateLeft64(d, 45)}
	return out
}

// Float64 is uniform on [0, 1).
func (r *Rand) Float64() float64 { return float64(int64(r.Uint64()>>11)) * 0x1p-53 }

// IntN is uniform on 0 … n−1, with a bias below n / 2⁶⁴.
func (r *Rand) IntN(n int) int {
	high, _ := bits.Mul64(r.Uint64(), uint64(n))
	return int(high)
}

// Norm is standard normal.
func (r *Rand) Norm() float64 { return rand.New(r).NormFloat64() }

// Pick draws an index from ascending cumulative probabilities that end at 1.
func (r *Rand) Pick(cumulative []float64) int {
	u := r.Float64()
	lo, hi := 0, len(cumulative)-1
	for lo < hi {
		if mid := int(uint(lo+hi) >> 1); u < cumulative[mid] {
			hi = mid
		} else {
			lo = mid + 1
		}
	}
	return lo
}

// The exponential ziggurat of Marsaglia and Tsang: 256 layers of equal area, the lowest with the tail.
const (
	zigguratEdge = 7.69711747013104972
	zigguratArea = 3.949659822581572e-3
)

// Layer i spans x in [0, width[i]) and heights from height[i] to height[i+1].
var zigguratWidth, zigguratHeight = func() (width, height [257]float64) {
	width[1], height[1] = zigguratEdge, math.Exp(-zigguratEdge)
	width[0] = zigguratArea / height[1]
	for i := 2; i < 256; i++ {
		height[i] = height[i-1] + zigguratArea/width[i-1]
		width[i] = -math.Log(height[i])
	}
	height[256] = 1
	return width, height
}()

// Exp is exponential with mean 1.
func (r *Rand) Exp() float64 {
	for {
		word := r.Uint64()
		layer := int(uint8(word))
		x := float64(int64(word>>11)) * 0x1p-53 * zigguratWidth[layer]
		switch {
		case x < zigguratWidth[layer+1]:
			return x
		case layer == 0:
			return zigguratEdge + r.Exp()
		case zigguratHeight[layer]+r.Float64()*(zigguratHeight[layer+1]-zigguratHeight[layer]) < math.Exp(-x):
			return x
		}
	}
}
