"""How the dialogue reads a command back, and why it cannot use one."""

from controller.replies import Reply

# Read back
TO = Reply("{joint} to {place}", "{joint} até {place}")
PLUS = Reply("plus", "a mais")
MINUS = Reply("minus", "a menos")
JOG = Reply("{joint} keeps going {way}", "{joint} segue {way}")
WAIT = Reply("pause {seconds:g} s", "pausa de {seconds:g} s")
CHOSEN = Reply("{name} is chosen", "{name} em foco")
GO_TO_POSE = Reply("go to position {pose}", "ir à posição {pose}")
SAVED = Reply("saved as position {pose}", "salvo como posição {pose}")
FORGOT = Reply("position {pose} is deleted", "posição {pose} apagada")
ZEROED = Reply("the work zero of {joints} is here", "o zero de trabalho de {joints} é aqui")
FROM_ZERO = Reply("From the work zero: {position}.", "Do zero de trabalho: {position}.")
HOME = Reply(
    "home all axes, at the controller's own speed",
    "referenciar todos os eixos, na velocidade do controlador",
)
RELEASE = Reply("release the motors, so that it may fall", "soltar os motores, e ele pode cair")
ENGAGE = Reply("motors on", "motores ligados")
UNDO = Reply('undo "{action}"', 'desfazer "{action}"')
SPEED = Reply("speed {speed}", "velocidade {speed}")
STOP_UNCONFIRMED = Reply(
    "Danger. It may still be moving. Cut the power.",
    "Perigo. Pode haver movimento. Corte a energia.",
)

# Reasons for a refusal
CONTRADICTION = Reply(
    "the sentence gives two different ways or places. Say one of them.",
    "a frase dá dois sentidos ou lugares diferentes. Diga um deles.",
)
NO_SUCH_JOINT = Reply(
    "{device} has no such part. It has: {joints}.", "{device} não tem essa parte. Tem: {joints}."
)
WHICH_JOINT = Reply("which joint? Name one of: {joints}.", "qual junta? Diga uma destas: {joints}.")
WHICH_WAY = Reply(
    "which way should {joint} go? Say it with a direction.",
    "para que lado vai {joint}? Diga com a direção.",
)
WHICH_SIGN = Reply(
    "is that plus {amount} or minus {amount}? Say it with its sign.",
    "é mais {amount} ou menos {amount}? Diga com o sinal, ou sem a direção.",
)
TO_OR_BY = Reply(
    'is that "to {amount}" or "by {amount}"? Say which.',
    'é "até {amount}", ou {amount} para algum lado? Diga qual.',
)
MOVE_OR_ZERO = Reply(
    'is that a move, or a new work zero? Say "move {joint} to zero" or "zero {joint}".',
    'é um movimento, ou um novo zero peça? Diga "leva o {joint} pro zero" ou "zera o {joint}".',
)
LIES_THE_OTHER_WAY = Reply(
    "from where {joint} is, that place lies the other way. Say it without a direction.",
    "de onde {joint} está, esse lugar fica para o outro lado. Diga sem a direção.",
)
OPEN_OR_CLOSED = Reply(
    'is that {amount} % open, or closed? Say "open to" and how far.',
    'é {amount} % aberta, ou fechada? Diga "abre até" e quanto.',
)
ONLY_GRIPS = Reply(
    "the gripper only opens and closes. Name a joint to move it.",
    "a garra só abre e fecha. Diga uma junta para movê-la.",
)
HOW_FAR = Reply("how far? Say it with an amount.", "quanto? Diga com a quantidade.")
HOW_LONG = Reply("a wait is given in seconds.", "uma espera se dá em segundos.")
HOW_FAST = Reply(
    "give the speed as a percentage, or in degrees a second or millimeters a minute.",
    "dê a velocidade em por cento, graus por segundo ou milímetros por minuto.",
)
PERCENTAGE = Reply("a percentage runs from 1 to 100.", "uma porcentagem vai de 1 a 100.")
SPEED_IS_FOR_ALL = Reply(
    "a speed is set for all joints at once. Leave out the name.",
    "a velocidade vale para todas as juntas. Tire o nome.",
)
IN_DEGREES = Reply(
    "{joint} turns in degrees, and not in that unit.", "{joint} gira em graus, e não nessa unidade."
)
IN_LENGTHS = Reply(
    "{joint} moves in millimeters, centimeters or inches, and not in that unit.",
    "{joint} anda em milímetros, centímetros ou polegadas, e não nessa unidade.",
)
NO_DIRECTIONS = Reply(
    '{joint} has no "plus" in the rig file. Say plus or minus, with an amount.',
    '{joint} não tem "plus" na configuração. Diga mais ou menos, com a quantidade.',
)
OTHER_DIRECTIONS = Reply("{joint} goes only {one} and {other}.", "{joint} só vai {one} e {other}.")
NOTHING_TO_REPEAT = Reply(
    "there is no last move to go on from. Name the joint and its direction.",
    "não há um último movimento para seguir. Diga a junta e a direção.",
)
STRAY_AMOUNT = Reply(
    "an amount alone moves nothing. Say the whole command.",
    "uma quantidade sozinha não move nada. Diga o comando inteiro.",
)
AMOUNT_CAME_LATE = Reply(
    "the amount came after the move had begun, so that was halted. Say the whole command again.",
    "a quantidade veio com o movimento já iniciado, que foi interrompido. Diga o comando inteiro "
    "de novo.",
)
IN_DOUBT = Reply(
    "the last sentence named another device. Which is meant: {devices}?",
    "a última frase citou outro dispositivo. Qual deles: {devices}?",
)
SAY_IT_ALONE = Reply(
    "a question, or saving a place, needs a sentence of its own.",
    "uma pergunta, ou salvar um lugar, pede uma frase própria.",
)
NOT_IN_A_ROUTINE = Reply(
    "a routine holds moves, waits and switching, and nothing else.",
    "uma rotina só tem movimentos, esperas e acionamentos.",
)
NO_SUCH_ROUTINE = Reply(
    "there is no such routine. Routines: {routines}.",
    "não existe essa rotina. Rotinas: {routines}.",
)
ROUTINE_LOOPS = Reply(
    '"{routine}" calls itself, or routines nest over {depth} deep.',
    '"{routine}" chama a si mesma, ou há mais de {depth} níveis de rotinas.',
)
BAD_STEP = Reply(
    'in step {number} of "{routine}", {reason}', 'no passo {number} de "{routine}", {reason}'
)
NO_SUCH_POSE = Reply(
    "{device} has no such pose. Poses: {poses}.",
    "{device} não tem essa posição. Posições: {poses}.",
)
NOT_TAUGHT = Reply(
    'position {pose} has not been taught. Move there and say "save position {pose}".',
    'a posição {pose} não foi ensinada. Vá até lá e diga "salve a posição {pose}".',
)
NOT_TAUGHT_HERE = Reply(
    "{pose} is no taught pose. Those of the rig file are changed there.",
    "{pose} não é uma posição ensinada. As da configuração se mudam lá.",
)
NAME_IS_A_COMMAND = Reply(
    '"{name}" already has a meaning as a command. Give the pose another name.',
    '"{name}" já tem um sentido como comando. Dê outro nome à posição.',
)
POSE_EXISTS = Reply(
    "there is a pose {pose} already. Delete it first.",
    "já existe a posição {pose}. Apague-a antes.",
)
BAD_POSE_NAME = Reply(
    "a pose's name is up to {count} letters, digits and spaces.",
    "o nome de uma posição tem até {count} letras, dígitos e espaços.",
)
NAME_THE_POSE = Reply("say which pose to save: {poses}.", "diga qual posição salvar: {poses}.")
POSE_OUTSIDE = Reply(
    "{joint} is outside its limits. Bring it back first.",
    "{joint} está fora dos limites. Traga de volta antes.",
)
STILL_MOVING = Reply(
    "{device} is still moving. Say it again when it rests.",
    "{device} ainda se move. Diga de novo quando estiver em repouso.",
)
NOT_SAVED = Reply(
    "the poses cannot be written ({cause}).", "as posições não podem ser gravadas ({cause})."
)
HOMES_AS_ONE = Reply(
    "all axes home together. Leave out the name.",
    "todos os eixos são referenciados juntos. Tire o nome.",
)
BAD_GOALS = Reply(
    "goals are joints' names, each once, with finite numbers.",
    "metas são nomes de juntas, uma vez cada, com números finitos.",
)
NO_SUCH_MACHINE = Reply(
    "this rig has no such device. Devices: {devices}.",
    "não existe esse dispositivo aqui. Dispositivos: {devices}.",
)
