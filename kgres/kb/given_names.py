"""Common given names of many countries, by which a column of them is known under any title."""

_LISTED = """
aaron abdul adam adrian agnes agnieszka ahmed ahmet aisha alan albert alberto alejandro alessandro
alex alexander alexandra alexandre ali alice alicia amanda amelia amir amit amy ana anders andrea
andreas andrew andrzej andré angela anita ann anna anne anthony antoine anton antonio arthur ashley
ayşe barbara ben benjamin bernard beth betty birgit brenda brian bruno camille carl carla carlos
carmen carol caroline catherine charles charlotte chiara chloe chris christian christina christine
christopher claire clara claude claudia cristina cynthia daniel daniela david deborah dennis diana
diane diego dmitry donald donna dorothy douglas edward eduardo elena elisabeth elizabeth ella ellen
emil emily emma eric erik esther eva ewa fatima fatma felix fernando fiona francesca francesco
francis francisco frank françois fred gabriel gary george georg gerhard giovanni giulia giuseppe
grace gregory hanna hannah hans harry hassan heather heinz helen helena helga henri henrik henry
hiroshi hugo ian ibrahim igor ines ingrid irene irina isabel isabella isabelle ivan jack jacob
jacqueline jacques jakub james jan jana jane janet jason javier jean jeffrey jennifer jens jessica
jiří joan joanna johan johann johanna johannes john jonas jonathan jorge jose josef joseph joshua
josé joão juan judith juha julia julian julie justin jürgen karen karin karl katarzyna kate
katherine kathleen keith kelly kenji kenneth kevin kimberly klaus krzysztof lars laura lauren lea
lena leo leon liam lily linda lisa louis louise luca lucas lucia lucy luis lukas luke magdalena
manuel marc marcin marco marek margaret maria marie marija mario marion mark markus marta martha
martin mary maría mateusz matteo matthew matti max maya małgorzata megan mehmet melissa mia michael
michaela michel michelle miguel mikko milan mohamed mohammad mohammed monica monika muhammad mustafa
nadia nancy natalia natalie nathalie nathan nicholas nicolas nicole nils nina noah nora olga oliver
olivia omar oscar pablo pamela paolo patricia patrick paul paula pavel paweł pedro per peter petr
petra philip philippe pierre pieter piotr priya rachel rafael rahul raj ralph raymond rebecca
ricardo richard rita robert roberto roger ronald rosa rose ruth ryan sabine sam samantha samuel
sandra sara sarah scott sebastian sergei sergey sergio sharon silvia simon sofia sonia sophia sophie
stefan stephanie stephen steven susan susanne sven sylvie tatiana teresa thomas tim timothy tina
tom tomas tomasz tomáš ursula valentina vera veronica victor victoria vincent virginia vladimir
walter wei werner william wolfgang yusuf yuki zeynep zoe zoltán
александр алексей анастасия андрей анна владимир дмитрий екатерина елена иван ирина мария михаил
наталья николай ольга светлана сергей татьяна юлия
"""
GIVEN_NAMES = _LISTED.split()
