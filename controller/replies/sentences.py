"""Why a sentence is no command."""

from controller.replies import Reply

NOTHING_TYPED = Reply(
    "there are no words. A command starts with: {expected}.",
    "não há palavras. Um comando começa com: {expected}.",
)
TOO_LONG = Reply(
    "a command may have {limit} characters at most.",
    "um comando pode ter no máximo {limit} caracteres.",
)
WRONG_START = Reply(
    'no command starts with "{word}". Start with: {expected}.',
    'nenhum comando começa com "{word}". Comece com: {expected}.',
)
WRONG_WORD = Reply(
    '"{word}" cannot follow "{before}". What can: {expected}.',
    '"{word}" não pode vir depois de "{before}". Pode vir: {expected}.',
)
EXTRA_WORD = Reply(
    'the command ends at "{before}". Leave out the rest, from "{word}" on.',
    'o comando termina em "{before}". Tire o resto, a partir de "{word}".',
)
UNFINISHED = Reply(
    '"{before}" is not a whole command. Go on with: {expected}.',
    '"{before}" não é um comando completo. Continue com: {expected}.',
)
AMBIGUOUS = Reply(
    'that could be "{one}" or "{other}". Type it as one of these.',
    'isso pode ser "{one}" ou "{other}". Digite de uma dessas formas.',
)
AND_MORE = Reply("{words} and {count} more", "{words} e mais {count}")

NO_VERB = Reply(
    "the sentence does not say what to do. Its grammar needs a tag such as {{verb=turn}}.",
    "a frase não diz o que fazer. A gramática precisa de uma marca como {{verb=turn}}.",
)
UNKNOWN_VALUE = Reply(
    "the grammar's tag {{{slot}={value}}} is unknown. Use one of: {known}.",
    "a marca {{{slot}={value}}} da gramática é desconhecida. Use um destes: {known}.",
)
NUMBER_OUT_OF_RANGE = Reply(
    "devices are numbered from 1 to {limit}, and {number} is not among them.",
    "os dispositivos vão de 1 a {limit}, e {number} não está entre eles.",
)
NUMBER_WITHOUT_DEVICE = Reply(
    "number {number} names no device. The grammar needs a tag such as {{device=motor}}.",
    "o número {number} não indica um dispositivo. A gramática precisa de uma marca como "
    "{{device=motor}}.",
)
BAD_AMOUNT = Reply(
    "the amount must be a number above zero, not {amount}.",
    "a quantidade deve ser um número maior que zero, e não {amount}.",
)
UNIT_WITHOUT_AMOUNT = Reply(
    "the sentence has a unit but no amount. Say how many.",
    "a frase tem unidade, mas não tem quantidade. Diga quanto.",
)
TURN_BY_LENGTH = Reply(
    "a turn is measured in degrees or steps, not in meters or centimeters.",
    "um giro se mede em graus ou passos, não em metros ou centímetros.",
)
MOVE_BY_ANGLE = Reply(
    "a move is measured in meters, centimeters or steps, not in degrees.",
    "um deslocamento se mede em metros, centímetros ou passos, não em graus.",
)
ACTION_WITH_MOTION = Reply(
    'only a turn or a move takes a direction or an amount, and this is "{verb}".',
    'só um giro ou um deslocamento leva direção ou quantidade, e isto é "{verb}".',
)
UNKNOWN_SLOT = Reply(
    'the slot "{slot}" looks meant for the move, and is not understood. Use: {known}.',
    'o campo "{slot}" parece ser do movimento, e não é entendido. Use: {known}.',
)
NEGATED = Reply("that says what not to do.", "isso diz o que não fazer.")
REMARK = Reply("that is a remark, and no command.", "isso é um comentário, e não um comando.")
TOO_BRIEF = Reply(
    'that word alone may be mere talk. Say it with a verb, such as "go".',
    'essa palavra sozinha pode ser só conversa. Diga com um verbo, como "vai pra".',
)
LONE_NUMBER = Reply(
    "the {amount} stands alone. Say its joint or its direction too.",
    "o {amount} ficou sozinho. Diga também a junta ou a direção.",
)
UNJOINED = Reply(
    'that may be a correction. Join two commands with "then", or say just one.',
    'isso pode ser uma correção. Junte dois comandos com "depois", ou diga só um.',
)
TOO_MANY_CLAUSES = Reply(
    "a sentence may hold {count} commands at most.",
    "uma frase pode ter no máximo {count} comandos.",
)
TWO_MEANINGS = Reply(
    '"{one}" has two meanings. Say it in other words.',
    '"{one}" tem dois sentidos. Diga com outras palavras.',
)
