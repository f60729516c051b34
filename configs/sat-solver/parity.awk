# Prints a formula in DIMACS form: awk -v seed=1 -v bits=28 -f parity.awk
# It says that the sum of some bits is even, and that their sum in a shuffled order is odd.
# So it is unsatisfiable, and each seed hides that from a solver in another way.

# Park and Miller's generator, because every awk has a different rand().
function below(limit) {
    state = state * 48271 % 2147483647
    return state % limit
}

# Adds up the bits with a chain of XOR gates, and returns the variable that holds the parity.
function parity(    position, sum, bit, gate) {
    sum = order[1]
    for (position = 2; position <= bits; position++) {
        bit = order[position]
        gate = ++variables
        print -sum, -bit, -gate, 0
        print sum, bit, -gate, 0
        print sum, -bit, gate, 0
        print -sum, bit, gate, 0
        sum = gate
    }
    return sum
}

BEGIN {
    state = seed
    variables = bits
    print "p cnf", 3 * bits - 2, 8 * (bits - 1) + 2
    for (i = 1; i <= bits; i++) order[i] = i
    print -parity(), 0
    for (i = bits; i > 1; i--) {
        j = 1 + below(i)
        swapped = order[i]; order[i] = order[j]; order[j] = swapped
    }
    print parity(), 0
}
